# Many files of one rig: each alone, in batches, and then all together.


rule fit_runs:
    """Read and fit a batch of runs, and write their pages. One that has not changed is kept."""
    output:
        "results/campaigns/{name}/stages/{batch}.json",
    log:
        "logs/fit_runs/{name}/{batch}.log",
    benchmark:
        "results/benchmarks/fit_runs/{name}/{batch}.tsv"
    conda:
        "../../environment.yml"
    params:
        stamp=stamp("fit_runs", lambda w: CAMPAIGNS[w.name].batch(int(w.batch)), search_modules),
    script:
        "../scripts/fit_runs.py"


rule fit_campaign:
    """Find the law that the runs share, and the trends of its numbers."""
    input:
        lambda w: expand(rules.fit_runs.output, name=w.name, batch=CAMPAIGNS[w.name].batches),
    output:
        model="results/campaigns/{name}/model.json",
        curves="results/campaigns/{name}/curves.csv",
        script="results/campaigns/{name}/plotly.min.js",
        runs=reported("results/campaigns/{name}/runs.csv", "runs", "campaigns"),
        page=reported("results/campaigns/{name}/report.html", "campaign", "campaigns"),
    log:
        "logs/fit_campaign/{name}.log",
    benchmark:
        "results/benchmarks/fit_campaign/{name}.tsv"
    conda:
        "../../environment.yml"
    params:
        stamp=stamp("fit_campaign", lambda w: CAMPAIGNS[w.name].whole, search_modules),
    script:
        "../scripts/fit_campaign.py"


rule check_campaigns:
    """Fail if a run did. It waits for every other result, so that it stops none of them."""
    input:
        others=list(targets()),
        runs=expand(rules.fit_campaign.output.runs, name=CAMPAIGNS),
    output:
        "results/campaigns/complete.txt",
    log:
        "logs/check_campaigns.log",
    benchmark:
        "results/benchmarks/check_campaigns.tsv"
    conda:
        "../../environment.yml"
    params:
        stamp=stamp("check_campaigns", lambda w: {}),
    script:
        "../scripts/check_campaigns.py"
