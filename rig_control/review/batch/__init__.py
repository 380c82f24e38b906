"""A campaign's runs replayed, or its clips analysed, into one table.

`items` finds what there is to do, `pools` hands it to processes of `worker`, which do the `jobs`, and
`results` keeps what is done and makes the table. The workers start faster if nothing is imported here.
"""
