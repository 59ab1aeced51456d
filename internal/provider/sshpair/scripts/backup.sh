# 1 means that a file changed while it was read, as happens on a host that is serving.
tar -czf "$REHOME_BACKUP_FILE" -C "$REHOME_DATA_DIR" . || [ $? -eq 1 ]
tar -tzf "$REHOME_BACKUP_FILE" >/dev/null
