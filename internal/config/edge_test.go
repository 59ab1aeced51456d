package config_test

import (
	"strings"
	"testing"

	"github.com/rehome-dev/rehome/internal/config"
)

const appOnly = "app: {shared_url: 'postgres://db/app', root: {table: account}}\n"

func TestTheEdgeIsOffAndContactsNobodyByDefault(t *testing.T) {
	cfg, err := config.Parse([]byte(appOnly), t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	if e := cfg.Edge; e.Enabled() || e.ACME != nil || e.DNSResolver != "" || e.PlatformDomain != "rehome.localhost" {
		t.Errorf("defaults: %+v", e)
	}
}

func TestBadEdgeSettingsNameTheirKey(t *testing.T) {
	const acme = "listen: ':80', acme: {email: admin@example.test, "
	for settings, key := range map[string]string{
		"platform_domain: 'https://app.test'":                       "platform_domain",
		"shared_app: ['127.0.0.1:3000']":                            "shared_app",
		"shared_app: ['http://app.test/v1']":                        "shared_app",
		"health_path: health":                                       "health_path",
		"dns_resolver: 127.0.0.1":                                   "dns_resolver",
		"redirect_http: true":                                       "redirect_http",
		acme + "directory: 'https://ca.test'}":                      "agree_to_terms",
		acme + "directory: 'http://ca.test', agree_to_terms: true}": "directory",
	} {
		_, err := config.Parse([]byte(appOnly+"edge: {"+settings+"}\n"), t.TempDir())
		if err == nil || !strings.Contains(err.Error(), key) {
			t.Errorf("%s: got %v, want an error about %s", settings, err, key)
		}
	}
}
