package platform

import (
	"context"
	"fmt"
	"path/filepath"

	"github.com/rehome-dev/rehome/internal/audit"
	"github.com/rehome-dev/rehome/internal/control"
	"github.com/rehome-dev/rehome/internal/embedded"
	"github.com/rehome-dev/rehome/internal/secret"
)

type postgresStarter func(context.Context, embedded.PostgresOptions) (*embedded.Postgres, error)

func (p *Platform) startControl(ctx context.Context) error {
	return p.openControl(ctx, embedded.StartPostgres)
}

func (p *Platform) attachControl(ctx context.Context) error {
	return p.openControl(ctx, embedded.OpenPostgres)
}

func (p *Platform) openControl(ctx context.Context, start postgresStarter) error {
	key, err := p.secretKey()
	if err != nil {
		return err
	}
	url := p.Config.DatabaseURL
	if url == "" {
		server, err := start(ctx, embedded.PostgresOptions{Dir: filepath.Join(p.Config.DataDir, "postgres")})
		if err != nil {
			return fmt.Errorf("start the embedded control database: %w", err)
		}
		p.onClose(server.Stop)
		url = server.URL("postgres")
	}
	if p.DB, err = control.Open(ctx, url); err != nil {
		return err
	}
	p.closing(p.DB.Close)
	if p.Box, err = secret.Open(ctx, p.DB, key); err != nil {
		return err
	}
	p.Audit = audit.New(p.DB, p.Box)
	return nil
}

func (p *Platform) secretKey() (secret.Key, error) {
	if p.Config.SecretKey != "" {
		return secret.ParseKey(p.Config.SecretKey)
	}
	return secret.LoadKey(filepath.Join(p.Config.DataDir, "secret.key"))
}
