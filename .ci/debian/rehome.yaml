# Describe your app here; `rehome inspect` proposes the app section. Then:
#   sudo -u rehome rehome user add admin --role admin --config /etc/rehome/rehome.yaml
#   sudo systemctl enable --now rehome
# Every key is explained in /usr/share/doc/rehome/docs/configuration.md.
listen: 127.0.0.1:8080
data_dir: /var/lib/rehome

# app:
#   shared_url: postgres://rehome:PASSWORD@127.0.0.1/app
#   root: {table: enterprise, key: id}
#   tenant_columns: [enterprise_id]
