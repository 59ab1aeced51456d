[ -s "$REHOME_BACKUP_FILE" ] || { echo "the backup command wrote nothing to REHOME_BACKUP_FILE" >&2; exit 1; }
sync "$REHOME_BACKUP_FILE"
mv "$REHOME_BACKUP_FILE" backups/
ls -r backups | tail -n +"$((REHOME_KEEP + 1))" | while read -r old; do rm -f "backups/$old"; done
