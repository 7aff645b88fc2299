package interop

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"os"
	"path/filepath"
	"time"
)

// Credentials are the absolute paths of a host's PEM files.
type Credentials struct{ Cert, Key, CA string }

// An Authority signs certificates that last a day.
type Authority struct {
	dir  string
	cert *x509.Certificate
	key  *ecdsa.PrivateKey
}

const authorityName = "authority"

// NewAuthority makes an authority that keeps its files, and its hosts', in a folder.
func NewAuthority(dir string) (_ *Authority, err error) {
	a := new(Authority)
	if a.dir, err = filepath.Abs(dir); err != nil {
		return nil, err
	}
	a.cert, a.key, err = a.sign(authorityName, &x509.Certificate{IsCA: true, KeyUsage: x509.KeyUsageCertSign})
	return a, err
}

// Issue makes credentials with which a host can both dial and listen.
func (a *Authority) Issue(host string) (*Credentials, error) {
	_, _, err := a.sign(host, &x509.Certificate{
		DNSNames: []string{host}, KeyUsage: x509.KeyUsageDigitalSignature,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth, x509.ExtKeyUsageServerAuth},
	})
	return &Credentials{Cert: a.path(host, ".pem"), Key: a.path(host, ".key"), CA: a.path(authorityName, ".pem")}, err
}

// sign completes a certificate, and writes it and its new key.
func (a *Authority) sign(name string, cert *x509.Certificate) (*x509.Certificate, *ecdsa.PrivateKey, error) {
	cert.Subject, cert.BasicConstraintsValid = pkix.Name{CommonName: name}, true
	cert.NotBefore, cert.NotAfter = time.Now().Add(-time.Hour), time.Now().Add(24*time.Hour)
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, nil, err
	}
	issuer, issuerKey := a.cert, a.key
	if cert.IsCA {
		issuer, issuerKey = cert, key
	}
	certDER, certErr := x509.CreateCertificate(rand.Reader, cert, issuer, key.Public(), issuerKey)
	keyDER, keyErr := x509.MarshalPKCS8PrivateKey(key)
	if err := errors.Join(certErr, keyErr); err != nil {
		return nil, nil, err
	}
	return cert, key, errors.Join(
		writePEM(a.path(name, ".pem"), "CERTIFICATE", certDER),
		writePEM(a.path(name, ".key"), "PRIVATE KEY", keyDER))
}

func (a *Authority) path(name, extension string) string { return filepath.Join(a.dir, name+extension) }

func writePEM(path, kind string, der []byte) error {
	return os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}), 0o600)
}
