# Times are compared to the nanosecond, or a rewrite of the same size within one second would be missed.
# 24 means that a file was deleted meanwhile.
RSYNC_RSH="${RSYNC_RSH:-ssh} -o BatchMode=yes -o ConnectTimeout=15 -p $REHOME_PEER_PORT" \
	rsync -a -s --delete --modify-window=-1 --timeout=60 "$REHOME_DATA_DIR/" "$REHOME_PEER:$REHOME_DATA_DIR/" || [ $? -eq 24 ]
