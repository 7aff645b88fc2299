// Package version says which build of dra this is.
package version

import "runtime/debug"

// release is set by a release build: -ldflags '-X dra/internal/version.release=v1.2.3'.
var release string

// String returns the release's name, else the version that Go derives from the checkout.
func String() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}
