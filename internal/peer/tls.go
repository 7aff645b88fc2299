package peer

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"strings"
)

// Credentials are what mutual TLS needs.
type Credentials struct {
	Certificate tls.Certificate
	Authorities *x509.CertPool // that sign the peers' certificates
	MaxVersion  uint16         // 0 for the latest
}

func (c *Credentials) server() *tls.Config {
	return &tls.Config{
		Certificates: []tls.Certificate{c.Certificate}, MinVersion: tls.VersionTLS12, MaxVersion: c.MaxVersion,
		ClientAuth: tls.VerifyClientCertIfGiven, VerifyConnection: requireCertificate, ClientCAs: c.Authorities, SessionTicketsDisabled: true,
	}
}

// requireCertificate stands in for [tls.RequireAndVerifyClientCert], to name the usual cause. GnuTLS
// offers an RSA certificate only to a server that lists PKCS #1 signatures, and for TLS 1.3 Go lists none.
func requireCertificate(s tls.ConnectionState) error {
	switch {
	case len(s.VerifiedChains) > 0:
		return nil
	case s.Version >= tls.VersionTLS13:
		return errors.New(`the peer sent no certificate; if it has an RSA one and uses GnuTLS, as freeDiameter and Open5GS do, set max_version: "1.2" under tls`)
	default:
		return errors.New("the peer sent no certificate; it needs one that chains to the ca under tls")
	}
}

func (c *Credentials) client(host string) *tls.Config {
	return &tls.Config{
		Certificates: []tls.Certificate{c.Certificate}, MinVersion: tls.VersionTLS12, MaxVersion: c.MaxVersion, ServerName: host,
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
