package config

import (
	"cmp"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"time"

	"dra/internal/peer"
)

// certificateChecks each find one kind of fault for which a peer would refuse our certificate.
// Who signed it is not among them: the peers may trust other authorities than we do.
var certificateChecks = []func(*Config, *peer.Credentials) error{checkName, checkDates, checkChainDates, checkUsage}

// CheckCertificate refuses a certificate with a kind of fault that the running one does not have.
// One that they share is only warned of, since it may be one that these peers put up with.
func (c *Config) CheckCertificate(running *Config) error {
	if c.API != nil && running.API != nil && c.API.Certificate != nil && running.API.Certificate != nil {
		if err := inDate("the certificate", c.API.Certificate.Leaf); err != nil && inDate("", running.API.Certificate.Leaf) == nil {
			return fmt.Errorf("api cert: clients would refuse it: %w; correct it, or put the old one back", err)
		}
	}
	if c.TLS == nil || running.TLS == nil {
		return nil
	}
	for _, check := range certificateChecks {
		if err := check(c, c.TLS); err != nil && check(c, running.TLS) == nil {
			return fmt.Errorf("tls cert: peers would refuse it: %w; correct it, or put the old one back", err)
		}
	}
	return nil
}

func checkName(c *Config, ours *peer.Credentials) error {
	return peer.CheckName(ours.Certificate.Leaf, c.Host)
}

func checkDates(_ *Config, ours *peer.Credentials) error {
	return inDate("the certificate", ours.Certificate.Leaf)
}

func inDate(what string, cert *x509.Certificate) error {
	switch now := time.Now(); {
	case now.After(cert.NotAfter):
		return fmt.Errorf("%s expired on %s", what, cert.NotAfter.Format(time.DateOnly))
	case now.Before(cert.NotBefore):
		return fmt.Errorf("%s is not valid until %s UTC", what, cert.NotBefore.Format(time.DateTime))
	default:
		return nil
	}
}

// checkChainDates looks at the authorities above our certificate, in its own file and in ca. A stale
// one does no harm if there is a good path without it.
func checkChainDates(_ *Config, ours *peer.Credentials) error {
	var stale error
	options := x509.VerifyOptions{Roots: ours.Authorities, Intermediates: x509.NewCertPool(), KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageAny}}
	for _, der := range ours.Certificate.Certificate[1:] {
		if cert, err := x509.ParseCertificate(der); err == nil {
			options.Intermediates.AddCert(cert)
			stale = cmp.Or(stale, authorityInDate(cert))
		}
	}
	_, err := ours.Certificate.Leaf.Verify(options)
	if err == nil {
		return nil
	}
	if invalid, ok := errors.AsType[x509.CertificateInvalidError](err); ok && invalid.Reason == x509.Expired && invalid.Cert != ours.Certificate.Leaf {
		return authorityInDate(invalid.Cert)
	}
	return stale
}

func authorityInDate(cert *x509.Certificate) error {
	return inDate(fmt.Sprintf("its authority %+q", cert.Subject), cert)
}

// checkUsage asks only for the roles that the configuration gives us.
func checkUsage(c *Config, ours *peer.Credentials) error {
	leaf := ours.Certificate.Leaf
	lacks := func(usage x509.ExtKeyUsage) bool {
		return len(leaf.ExtKeyUsage)+len(leaf.UnknownExtKeyUsage) > 0 &&
			!slices.Contains(leaf.ExtKeyUsage, usage) && !slices.Contains(leaf.ExtKeyUsage, x509.ExtKeyUsageAny)
	}
	switch {
	case leaf.KeyUsage != 0 && leaf.KeyUsage&x509.KeyUsageDigitalSignature == 0:
		return errors.New("its key usage lacks digitalSignature")
	case lacks(x509.ExtKeyUsageServerAuth) && slices.ContainsFunc(c.Listen, func(a peer.Address) bool { return a.Transport == peer.TLS }):
		return errors.New("its extended key usage lacks serverAuth, which listening on tls:// needs")
	case lacks(x509.ExtKeyUsageClientAuth) && slices.ContainsFunc(c.Peers, func(p Peer) bool { return p.Connect != nil && p.Connect.Transport == peer.TLS }):
		return errors.New("its extended key usage lacks clientAuth, which dialling tls:// needs")
	default:
		return nil
	}
}
