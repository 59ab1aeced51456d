package config

import "time"

// Audit says how the audit log is looked after.
type Audit struct {
	Retention   AuditRetention `yaml:"retention"`
	VerifyEvery time.Duration  `yaml:"verify_every" default:"24h" min:"1m"`
}

// AuditRetention is how long each class of event is kept. Zero is for ever.
type AuditRetention struct {
	State    time.Duration `yaml:"state" default:"1096d" min:"0s"`
	Resource time.Duration `yaml:"resource" default:"1096d" min:"0s"`
	Error    time.Duration `yaml:"error" default:"366d" min:"0s"`
	Progress time.Duration `yaml:"progress" default:"90d" min:"0s"`
}
