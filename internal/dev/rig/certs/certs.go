// Package certs makes throwaway certificates for tests.
package certs

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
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
func NewAuthority() *Pair {
	return sign(&x509.Certificate{Subject: pkix.Name{CommonName: "test CA"}, IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign}, nil)
}

// Issue signs a certificate with a Common Name and any number of DNS names.
func (p *Pair) Issue(commonName string, dnsNames ...string) *Pair {
	return sign(&x509.Certificate{Subject: pkix.Name{CommonName: commonName}, DNSNames: dnsNames, KeyUsage: x509.KeyUsageDigitalSignature}, p)
}

// Pool returns a pool that trusts this authority alone.
func (p *Pair) Pool() *x509.CertPool {
	pool := x509.NewCertPool()
	pool.AddCert(p.Leaf)
	return pool
}

func sign(template *x509.Certificate, authority *Pair) *Pair {
	template.NotBefore, template.NotAfter = time.Now().Add(-time.Hour), time.Now().Add(24*time.Hour)
	key := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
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
