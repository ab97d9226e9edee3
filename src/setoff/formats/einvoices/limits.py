"""The limits on one e-invoice file. Each is checked before the work that it bounds."""

MAX_FILE_BYTES = 64 * 2**20
#: Start tags, end tags and attributes together, which bounds the memory of the tree.
MAX_MARKUP = 2_000_000
MAX_DEPTH = 100
MAX_FIELD_CHARACTERS = 1_000

MAX_PDF_ATTACHMENTS = 100
#: One of the streams that hold a PDF's own structure, and all of them together, once expanded.
MAX_PDF_STRUCTURE_STREAM_BYTES = 2 * 2**20
MAX_PDF_STRUCTURE_BYTES = 64 * 2**20

MAX_SIGNATURE_LAYERS = 4
