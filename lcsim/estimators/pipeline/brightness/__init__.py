"""The brightness models, each of which supplies the stages of the pipeline."""
