"""The classifiers that run outside the core: TFLite graphs in LiteRT, and nearest neighbours."""
