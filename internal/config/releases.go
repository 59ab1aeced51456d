package config

import (
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/rehome-dev/rehome/internal/fault"
)

// Release is one version of the app: a command, or an image with an optional command.
type Release struct {
	Version string   `yaml:"version" config:"required" json:"version"`
	Command []string `yaml:"command" config:"command" json:"command"`
	Image   string   `yaml:"image" json:"image"`
	Stable  bool     `yaml:"stable" json:"stable"`
}

var (
	releaseVersion = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._+-]{0,63}$`)
	imageName      = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._:/@-]{0,511}$`)
)

// IsVersion reports whether text could be a release's version.
func IsVersion(text string) bool { return releaseVersion.MatchString(text) }

// Validate is also for releases that do not come from the file.
func (r *Release) Validate() error {
	switch {
	case !IsVersion(r.Version):
		return fault.Field("version", "must be up to 64 letters, digits and . _ + -, such as 1.4.0")
	case r.Image == "" && len(r.Command) == 0:
		return fault.Field("image", "or command is required")
	case r.Image != "" && (!imageName.MatchString(r.Image) || strings.Contains(r.Image, "..") || strings.Contains(r.Image, "//")):
		return fault.Field("image", "must be an image reference, such as registry.example.com/app:1.4.0")
	case len(r.Command) > 0 && r.Command[0] == "":
		return fault.Field("command", "must start with a program")
	case slices.ContainsFunc(r.Command, func(word string) bool { return strings.ContainsRune(word, 0) || !utf8.ValidString(word) }):
		return fault.Field("command", "must be text, without a NUL character")
	}
	return nil
}

func (r *Release) validate() error { return r.Validate() }

func checkReleases(releases []Release) error {
	seen, stable := map[string]bool{}, ""
	for _, r := range releases {
		switch {
		case seen[r.Version]:
			return fault.Field("releases", "%s is listed twice", r.Version)
		case r.Stable && stable != "":
			return fault.Field("releases", "both %s and %s are marked stable: choose one", stable, r.Version)
		case r.Stable:
			stable = r.Version
		}
		seen[r.Version] = true
	}
	return nil
}
