"""Puts records together again from their columns. `docs/format/fields.md` specifies it.

Tables, logs, JSON lines and reads all become a walk through a `layout`: a graph whose nodes are
fields, and whose links carry the text between them. Each visit to a field uses up `cells`: a value,
and a choice of link. A value is one of the `strings`, or a number that a `notation` spells. `join`
takes the walk and writes the text.

The quick and records models differ only in how they code these parts.
"""
