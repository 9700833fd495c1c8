"""Every file format and its migrations, without QIIME 2."""
