package config

import (
	"encoding/base64"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/rehome-dev/rehome/internal/fault"
)

const minWebhookSecret = 16

var webhookName = regexp.MustCompile(`^[\w-]+$`)

// Webhook is an address that is told about events.
type Webhook struct {
	Name   string `yaml:"name" config:"required"`
	URL    string `yaml:"url" config:"required"`
	Format string `yaml:"format" default:"json" oneof:"json slack"`
	Secret string `yaml:"secret"`
	// Events are types of audit event, or their first or last parts; "*" is all. There is a default when it is empty.
	Events      []string      `yaml:"events"`
	Timeout     time.Duration `yaml:"timeout" default:"10s" min:"100ms" max:"5m"`
	RetryAfter  time.Duration `yaml:"retry_after" default:"2s" min:"10ms" max:"1h"`
	GiveUpAfter time.Duration `yaml:"give_up_after" default:"72h" min:"1s"`
}

// Key is what signatures are made with: the secret, decoded if it has the form whsec_BASE64.
func (w *Webhook) Key() []byte {
	encoded, ok := strings.CutPrefix(w.Secret, "whsec_")
	if !ok {
		return []byte(w.Secret)
	}
	key, err := base64.StdEncoding.DecodeString(encoded)
	if err != nil {
		return nil
	}
	return key
}

func (w *Webhook) validate() error {
	if !webhookName.MatchString(w.Name) {
		return fault.Field("name", "may have only the letters a to z, digits, - and _")
	}
	// The message leaves the address out: a Slack address is a secret.
	if u, err := url.Parse(w.URL); err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return fault.Field("url", "must be an address that starts with https:// or http://")
	}
	if (w.Format == "json" || w.Secret != "") && len(w.Key()) < minWebhookSecret {
		return fault.Field("secret", "must have at least %d characters, or be whsec_ and that many bytes in base64; requests are signed with it", minWebhookSecret)
	}
	return nil
}

func uniqueWebhooks(hooks []Webhook) error {
	for i := range hooks {
		if slices.ContainsFunc(hooks[:i], func(w Webhook) bool { return w.Name == hooks[i].Name }) {
			return fault.Field("webhooks", "has two entries named %q; give each its own name", hooks[i].Name)
		}
	}
	return nil
}
