"""The part of ABCI 2.0's protocol buffers that the record uses, numbered as in CometBFT 0.38's `types.proto`.

Fields that are left out here are skipped on reading, and take their defaults on writing.
"""

from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

#: For each method, the number and the fields of its request, then of its response.
_METHODS = {
    "echo": (1, "string message 1", 2, "string message 1"),
    "flush": (2, "", 3, ""),
    "info": (
        3,
        "string abci_version 4",
        4,
        "string data 1, uint64 app_version 3, int64 last_block_height 4, bytes last_block_app_hash 5",
    ),
    "init_chain": (5, "Parameters consensus_params 3, bytes app_state_bytes 5", 6, "bytes app_hash 3"),
    "query": (
        6,
        "bytes data 1, string path 2, int64 height 3, bool prove 4",
        7,
        "uint32 code 1, string log 3, int64 index 5, bytes key 6, bytes value 7, int64 height 9",
    ),
    "check_tx": (8, "bytes tx 1", 9, "uint32 code 1, bytes data 2, string log 3"),
    "commit": (11, "", 12, "int64 retain_height 3"),
    "list_snapshots": (12, "", 13, "Snapshot[] snapshots 1"),
    "offer_snapshot": (13, "Snapshot snapshot 1, bytes app_hash 2", 14, "int32 result 1"),
    "load_snapshot_chunk": (14, "uint64 height 1, uint32 format 2, uint32 chunk 3", 15, "bytes chunk 1"),
    "apply_snapshot_chunk": (
        15,
        "uint32 index 1, bytes chunk 2, string sender 3",
        16,
        "int32 result 1, uint32[] refetch_chunks 2, string[] reject_senders 3",
    ),
    "prepare_proposal": (16, "int64 max_tx_bytes 1, bytes[] txs 2, int64 height 5", 17, "bytes[] txs 1"),
    "process_proposal": (17, "bytes[] txs 1, int64 height 5", 18, "int32 status 1"),
    "extend_vote": (18, "", 19, ""),
    "verify_vote_extension": (19, "bytes vote_extension 4", 20, "int32 status 1"),
    "finalize_block": (20, "bytes[] txs 1, int64 height 5", 21, "Result[] tx_results 2, bytes app_hash 5"),
}
_PARTS = {
    "Block": "int64 max_bytes 1",
    "Parameters": "Block block 1",
    "Result": "uint32 code 1, string log 3",
    "Snapshot": "uint64 height 1, uint32 format 2, uint32 chunks 3, bytes hash 4, bytes metadata 5",
    "Exception": "string error 1",
}

#: Of a proposal or a vote extension. `ACCEPT` is also of a snapshot or a chunk.
ACCEPT, REJECT = 1, 2
#: Of a snapshot or a chunk.
ABORT = 2
#: Of a snapshot.
REJECT_FORMAT, REJECT_SENDER = 4, 5
#: Of a chunk.
RETRY, REJECT_SNAPSHOT = 3, 5


def _classes() -> tuple[Any, Any]:
    types = dict(_PARTS)
    requests, responses = [], ["Exception exception 1"]
    for name, (request_number, request, response_number, response) in _METHODS.items():
        types |= {f"Request_{name}": request, f"Response_{name}": response}
        requests.append(f"Request_{name} {name} {request_number}")
        responses.append(f"Response_{name} {name} {response_number}")
    envelopes = {"Request": ", ".join(requests), "Response": ", ".join(responses)}
    file = descriptor_pb2.FileDescriptorProto(name="abci.proto", syntax="proto3")
    for name, fields in (types | envelopes).items():
        message = file.message_type.add(name=name)
        for kind, field_name, number in (field.split() for field in fields.split(",") if field):
            field = message.field.add(name=field_name, number=int(number))
            field.label = field.LABEL_REPEATED if kind.endswith("[]") else field.LABEL_OPTIONAL
            kind = kind.removesuffix("[]")
            if kind in types:
                field.type, field.type_name = field.TYPE_MESSAGE, kind
            else:
                field.type = getattr(field, f"TYPE_{kind.upper()}")
        if name in envelopes:
            message.oneof_decl.add(name="value")
            for field in message.field:
                field.oneof_index = 0
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    request, response = (message_factory.GetMessageClass(pool.FindMessageTypeByName(n)) for n in envelopes)
    return request, response


Request, Response = _classes()
