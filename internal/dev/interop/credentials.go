package interop

import (
	"errors"
	"os"
	"path/filepath"

	"dra/internal/dev/rig/certs"
)

// Credentials are the absolute paths of a host's PEM files.
type Credentials struct{ Cert, Key, CA string }

// WriteCredentials has an authority certify a host, and writes the host's files to a folder.
func WriteCredentials(dir string, authority *certs.Pair, host string) (*Credentials, error) {
	stem, err := filepath.Abs(filepath.Join(dir, host))
	if err != nil {
		return nil, err
	}
	c, pair := &Credentials{Cert: stem + ".pem", Key: stem + ".key", CA: stem + ".ca.pem"}, authority.Issue(host, host)
	return c, errors.Join(
		os.WriteFile(c.Cert, []byte(pair.CertPEM), 0o600),
		os.WriteFile(c.Key, []byte(pair.KeyPEM), 0o600),
		os.WriteFile(c.CA, []byte(authority.CertPEM), 0o600))
}
