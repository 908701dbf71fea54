"""A table of demand and offers by time.

Its `layout` says which rows share a time, `instants` when each begins, and `steps` which days they make.
`columns` says what each is about, and `figures` reads them in MW, checked against `sizes`.
`read` puts these together as `days`.
"""
