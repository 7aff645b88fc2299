// Package certs makes throwaway certificates for tests.
package certs

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"time"
)

// A Pair is a certificate and its key.
type Pair struct {
	tls.Certificate
	CertPEM, KeyPEM string
}

// NewAuthority returns a self-signed pair that can sign others.
func NewAuthority(changes ...Change) *Pair {
	return sign(must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)), "test CA", nil, append(changes, Authority))
}

// NewRSAAuthority returns an authority whose key is RSA, as are those that it issues.
func NewRSAAuthority() *Pair {
	return sign(must(rsa.GenerateKey(rand.Reader, 2048)), "test CA", nil, []Change{Authority})
}

// A Change alters a certificate before it is signed.
type Change func(*x509.Certificate)

// Authority lets a certificate sign others.
func Authority(c *x509.Certificate) {
	c.IsCA, c.BasicConstraintsValid, c.KeyUsage = true, true, x509.KeyUsageCertSign
}

// Issue signs a certificate with a Common Name and any number of DNS names.
func (p *Pair) Issue(commonName string, dnsNames ...string) *Pair {
	return p.IssueWith(commonName, func(c *x509.Certificate) { c.DNSNames = dnsNames })
}

// IssueWith signs a certificate that is valid for a day and for any use, but for the changes.
func (p *Pair) IssueWith(commonName string, changes ...Change) *Pair {
	if p.Leaf.PublicKeyAlgorithm == x509.RSA {
		return sign(must(rsa.GenerateKey(rand.Reader, 2048)), commonName, p, changes)
	}
	return sign(must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)), commonName, p, changes)
}

// Pool returns a pool that trusts this authority alone.
func (p *Pair) Pool() *x509.CertPool {
	pool := x509.NewCertPool()
	pool.AddCert(p.Leaf)
	return pool
}

func sign(key crypto.Signer, commonName string, authority *Pair, changes []Change) *Pair {
	template := &x509.Certificate{Subject: pkix.Name{CommonName: commonName}, KeyUsage: x509.KeyUsageDigitalSignature}
	template.NotBefore, template.NotAfter = time.Now().Add(-time.Hour), time.Now().Add(24*time.Hour)
	for _, change := range changes {
		change(template)
	}
	if authority == nil {
		authority = &Pair{Certificate: tls.Certificate{Leaf: template, PrivateKey: key}}
	}
	cert := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: must(x509.CreateCertificate(rand.Reader, template, authority.Leaf, key.Public(), authority.PrivateKey))})
	private := pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(key))})
	return &Pair{must(tls.X509KeyPair(cert, private)), string(cert), string(private)}
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}
