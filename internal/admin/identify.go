package admin

import (
	"crypto/subtle"
	"crypto/x509"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"dra/internal/config"
)

// identify finds the client that makes a call: by its token if it sends one, else by its certificate.
func identify(api *config.API, r *http.Request) (caller, error) {
	switch scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " "); {
	case strings.EqualFold(scheme, "Bearer"):
		return byToken(api, strings.TrimSpace(token))
	case scheme == "" && api.Authorities != nil && r.TLS != nil && len(r.TLS.PeerCertificates) > 0:
		return byCertificate(api, r.TLS.PeerCertificates)
	default:
		return caller{}, errors.New("the call has no token; send one as Authorization: Bearer TOKEN")
	}
}

func byToken(api *config.API, token string) (who caller, err error) {
	digest := config.TokenDigest(token)
	err = errors.New("the token is not that of any client under api")
	for _, client := range api.Clients { // all of them, so that the time tells nothing
		if subtle.ConstantTimeCompare(digest, client.Digest) == 1 {
			who, err = caller{client.Name, client.Role}, nil
		}
	}
	return who, err
}

// byCertificate takes names as they stand: a wildcard would make its holder every client.
func byCertificate(api *config.API, chain []*x509.Certificate) (caller, error) {
	options := x509.VerifyOptions{Roots: api.Authorities, Intermediates: x509.NewCertPool(), KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth}}
	for _, cert := range chain[1:] {
		options.Intermediates.AddCert(cert)
	}
	if _, err := chain[0].Verify(options); err != nil {
		return caller{}, fmt.Errorf("the client's certificate is refused: %.300s", err.Error())
	}
	names := append([]string{chain[0].Subject.CommonName}, chain[0].DNSNames...)
	for _, client := range api.Clients {
		if slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(name, client.Name) }) {
			return caller{client.Name, client.Role}, nil
		}
	}
	return caller{}, fmt.Errorf("the certificate is for %+.80q, and api has no such client", names)
}
