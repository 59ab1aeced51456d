package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/rehome-dev/rehome/internal/config"
	"github.com/rehome-dev/rehome/internal/platform"
)

func keyCommand() *cobra.Command { return group("key", "Manage the secret key", keyRotateCommand()) }

func keyRotateCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "rotate", Short: "Seal every stored secret under a new key; stop every replica first", Args: exactArgs(0)}
	path := configFlag(cmd)
	newFile := cmd.Flags().String("new-key-file", "", "with secret_key in the configuration: the file of the new key, made if it is missing")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		cfg, err := config.Load(*path)
		if err != nil {
			return err
		}
		r, err := platform.RotateKey(asShellUser(cmd), cfg, *newFile)
		switch {
		case err != nil:
			return err
		case r.OldFile == "":
			fmt.Fprintf(cmd.OutOrStdout(), "Rotated the key. On every replica, set secret_key to the text of %s.\nEarlier backups need the old key.\n", r.NewFile)
		default:
			fmt.Fprintf(cmd.OutOrStdout(), "Rotated the key. Copy %s to any other replica.\nEarlier backups need the old key, which is now in %s.\n", r.NewFile, r.OldFile)
		}
		return nil
	}
	return cmd
}
