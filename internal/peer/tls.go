package peer

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"strings"
)

// Credentials are what mutual TLS needs.
type Credentials struct {
	Certificate tls.Certificate
	Authorities *x509.CertPool // that sign the peers' certificates
}

func (c *Credentials) server() *tls.Config {
	return &tls.Config{
		Certificates: []tls.Certificate{c.Certificate}, MinVersion: tls.VersionTLS12,
		ClientAuth: tls.RequireAndVerifyClientCert, ClientCAs: c.Authorities, SessionTicketsDisabled: true,
	}
}

func (c *Credentials) client(host string) *tls.Config {
	return &tls.Config{
		Certificates: []tls.Certificate{c.Certificate}, MinVersion: tls.VersionTLS12, ServerName: host,
		// The usual check is replaced, not dropped: it has no room for the names of CheckName.
		InsecureSkipVerify: true,
		VerifyConnection: func(s tls.ConnectionState) error {
			options := x509.VerifyOptions{Roots: c.Authorities, Intermediates: x509.NewCertPool()}
			for _, cert := range s.PeerCertificates[1:] {
				options.Intermediates.AddCert(cert)
			}
			if _, err := s.PeerCertificates[0].Verify(options); err != nil {
				return err
			}
			return CheckName(s.PeerCertificates[0], host)
		},
	}
}

// CheckName makes sure that a certificate is a host's (RFC 6733 §13.1). Its Common Name counts when
// it has no DNS names, as is still usual among Diameter nodes.
func CheckName(cert *x509.Certificate, host string) error {
	names := cert.DNSNames
	if len(names) == 0 {
		names = []string{cert.Subject.CommonName}
		if strings.EqualFold(names[0], host) {
			return nil
		}
	} else if cert.VerifyHostname(host) == nil {
		return nil
	}
	return fmt.Errorf("the certificate is for %+q, not %s", names, host)
}
