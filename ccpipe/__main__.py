from ccpipe.cli.main import main

main()
