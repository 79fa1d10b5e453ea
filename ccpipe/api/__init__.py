"""The objects that users hold. Their methods reach every layer, so they stand above them all."""
