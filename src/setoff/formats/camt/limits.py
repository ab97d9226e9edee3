"""The limits on bank statements, beside those on any XML, folder or archive."""

MAX_FILE_BYTES = 128 * 2**20
#: Start tags, end tags and attributes together, which bounds the memory of the tree.
MAX_MARKUP = 10_000_000
#: In all the files that are read together, repeats included.
MAX_TRANSACTIONS = 1_000_000
#: Pairs of one day and amount, from different statements, that no IBAN or payer's reference tells apart.
MAX_COMPARISONS = 2_000_000
