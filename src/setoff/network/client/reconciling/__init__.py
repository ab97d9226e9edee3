"""Setting a member's open items and bank statements beside the network, and carrying out what is certain.

`planning` reads them and changes nothing on the network. `applying` carries out its steps.
"""
