ip addr replace "$REHOME_ADDRESS/$REHOME_PREFIX" dev "$REHOME_INTERFACE"
# Neighbours learn the new owner from the first announcement; nobody need wait for the repeats.
arping -q -U -c 3 -I "$REHOME_INTERFACE" "$REHOME_ADDRESS" >/dev/null 2>&1 &
