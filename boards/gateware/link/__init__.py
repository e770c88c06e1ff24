"""The serial link that both designs share: bytes in and out, and the packets in them."""
