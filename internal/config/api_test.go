package config

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestAPIMistakesNameTheLineAndTheFix(t *testing.T) {
	const token, local = "0123456789abcdef0123", "api:\n  listen: 127.0.0.1:9443\n"
	dir := t.TempDir()
	for name, text := range map[string]string{"a": token + "\n", "b": "\ufeff" + token, "short": "abc", "empty": "\n", "two": token + "\n" + token} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	client := func(keys string) string { return local + "  clients:\n    - {name: bss, " + keys + "}\n" }
	for text, want := range map[string]string{
		"admin: 127.0.0.1:9000":                    ":4: admin is the path of a Unix socket",
		"admin: http://localhost":                  "use api:",
		"api: {}":                                  ":4: api lacks listen",
		"api:\n  listen: :9443":                    ":5: api would take tokens in plain text",
		"api:\n  listen: 192.0.2.1:9443":           "add cert and key",
		local:                                      "api has no clients",
		local + "metrics: 127.0.0.1:9443":          "give each its own port",
		local + "  cert: a":                        "both cert and key",
		local + "  cert: a\n  key: a":              ":6: api cert and key must be a matching pair",
		local + "  ca: a":                          ":6: api has ca, but",
		client("role: read"):                       ":7: api client bss cannot prove who it is",
		client("token_file: a"):                    "lacks role",
		client("role: admin"):                      `write one of ["read" "provision" "operate"]`,
		client("role: read, token: " + token):      "token_file",
		client("role: read, token_file: empty"):    ":7: token_file names an empty file",
		client("role: read, token_file: two"):      "one word",
		client("role: read, token_file: short"):    "can be guessed",
		client("role: read, token_file: " + token): "no such file",
		client("role: read, token_file: a") + "    - {name: noc, role: read, token_file: b}":     ":8: api clients bss and noc have the same token",
		client("role: read, token_file: a") + "    - {name: BSS, role: read, token_file: short}": "listed twice",
	} {
		c, err := Parse(filepath.Join(dir, "dra.yaml"), []byte("host: dra.ims.test\nrealm: ims.test\nlisten: tcp://127.0.0.1:3868\n"+text))
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprint(c.Warnings)
		}
		if !strings.Contains(got, want) || strings.Contains(got, token) {
			t.Errorf("%s\ngot %s\nwant %s, and no token", text, got, want)
		}
	}
}
