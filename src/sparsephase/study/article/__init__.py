"""The article, and each number that it or the manual quotes from the published tables.

numbers.py
    Computes those numbers, and writes them by name to `numbers.json`.
building.py
    Has Typst set article/article.typ, which takes its numbers from that file.
quotations.py, __main__.py
    Check the numbers in the Markdown pages against that file, or renew them.
"""
