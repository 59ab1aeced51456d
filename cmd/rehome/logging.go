package main

import (
	"fmt"
	"log/slog"

	"github.com/spf13/cobra"
)

// logFlags adds --log-level and --log-json, and returns what makes the logger once they are parsed.
func logFlags(cmd *cobra.Command) func() (*slog.Logger, error) {
	level := cmd.Flags().String("log-level", "info", "debug, info, warn or error")
	asJSON := cmd.Flags().Bool("log-json", false, "write the log as JSON lines")
	return func() (*slog.Logger, error) {
		var threshold slog.Level
		if err := threshold.UnmarshalText([]byte(*level)); err != nil {
			return nil, fmt.Errorf("--log-level must be debug, info, warn or error, not %q", *level)
		}
		options := &slog.HandlerOptions{Level: threshold, ReplaceAttr: redactAttr}
		if *asJSON {
			return slog.New(slog.NewJSONHandler(cmd.ErrOrStderr(), options)), nil
		}
		return slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), options)), nil
	}
}
