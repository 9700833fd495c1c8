"""QIIME 2: types, formats, transformers, actions and usage examples."""
