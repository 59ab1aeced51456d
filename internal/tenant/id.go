package tenant

import (
	"crypto/sha256"
	"encoding/hex"
	"regexp"
	"strings"
)

var (
	plainKey   = regexp.MustCompile(`^[a-z0-9]+(-[a-z0-9]+)*$`)
	notInLabel = regexp.MustCompile(`[^a-z0-9]+`)
)

const maxPlainKey = 48

// IDFor makes a tenant's id from its key: t-42, t-acme, t-0b6c…. A key that is more than
// small letters, digits and hyphens gets a hash of itself, so that two keys never share an id.
func IDFor(key string) string {
	if len(key) <= maxPlainKey && plainKey.MatchString(key) {
		return "t-" + key
	}
	return hashedID(key)
}

func hashedID(key string) string {
	sum := sha256.Sum256([]byte(key))
	return "t-" + strings.TrimPrefix(label(key, 32)+"-"+hex.EncodeToString(sum[:5]), "-")
}

// Slug makes a DNS label from a tenant's id, with room for a suffix.
func Slug(id string) string {
	if slug := label(strings.TrimPrefix(id, "t-"), 56); slug != "" {
		return slug
	}
	return "tenant"
}

func label(text string, length int) string {
	text = strings.Trim(notInLabel.ReplaceAllString(strings.ToLower(text), "-"), "-")
	return strings.TrimRight(text[:min(len(text), length)], "-")
}
