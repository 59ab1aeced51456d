package main

import (
	"github.com/spf13/cobra"

	"github.com/rehome-dev/rehome/internal/config"
	"github.com/rehome-dev/rehome/internal/platform"
)

func edgeCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "edge", Short: "Run only the reverse proxy in front of tenants", Args: exactArgs(0)}
	path, newLogger := configFlag(cmd), logFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		logger, err := newLogger()
		if err != nil {
			return err
		}
		cfg, err := config.Load(*path)
		if err != nil {
			return err
		}
		p, err := platform.OpenEdge(cmd.Context(), cfg, logger)
		if err != nil {
			return err
		}
		defer p.Close()
		return p.Run(cmd.Context())
	}
	return cmd
}
