// Package version says which build of Rehome this is.
package version

import "runtime/debug"

// stamped is set by the linker in make build.
var stamped string

// String returns the version that make or Go stamped into the binary, or "dev".
func String() string {
	if stamped != "" {
		return stamped
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "dev"
}
