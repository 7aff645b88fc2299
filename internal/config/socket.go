package config

import (
	"path/filepath"
	"regexp"

	"go.yaml.in/yaml/v3"
)

const defaultAdmin = "dra.sock"

var adminLine = regexp.MustCompile(`(?m)^admin:.*`)

// AdminSocket returns the admin socket that a file names, even if the file is otherwise broken:
// a half-made edit must not cut an operator off from the running agent.
func AdminSocket(path string) string {
	if c, err := Load(path); err == nil {
		return c.Admin
	}
	file := struct{ Admin string }{defaultAdmin}
	if text, err := read(path); err == nil {
		_ = yaml.Unmarshal(adminLine.Find(toUTF8(text)), &file) // failing that, the default
	}
	if filepath.IsAbs(file.Admin) {
		return file.Admin
	}
	return filepath.Join(filepath.Dir(path), file.Admin)
}
