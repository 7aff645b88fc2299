package admin

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"strings"
	"syscall"
	"time"

	"dra/internal/config"
)

const dialTime = 10 * time.Second

// ConnectToServer returns a client of an agent's API on the network. With no file of authorities,
// it trusts the system's.
func ConnectToServer(server, ca, token string) (*Client, error) {
	u, err := url.Parse(server)
	token = strings.TrimSpace(token)
	switch { // the URL is not quoted, since a token may have been put in it
	case err != nil || u.Hostname() == "" || u.Scheme != "https" && u.Scheme != "http":
		return nil, errors.New("--server needs a URL such as https://192.0.2.1:9443")
	case u.User != nil || strings.ContainsAny(server, "?#"):
		return nil, errors.New("--server takes no user, password or query; put the token in $DRA_TOKEN")
	case u.Scheme == "http" && !config.IsLoopback(u.Hostname()):
		return nil, fmt.Errorf("http:// would send the token to %s in plain text; use https://", u.Hostname())
	case u.Scheme == "http" && ca != "":
		return nil, errors.New("--ca needs an https:// server")
	case token == "":
		return nil, errors.New("--server needs a token; set $DRA_TOKEN")
	}
	dialer := &net.Dialer{Timeout: dialTime}
	if u.Scheme == "http" {
		dialer.Control = onlyLoopback
	}
	transport := &http.Transport{
		DialContext: dialer.DialContext, TLSClientConfig: &tls.Config{MinVersion: tls.VersionTLS12},
		TLSHandshakeTimeout: dialTime, ExpectContinueTimeout: dialTime,
	}
	if ca != "" {
		text, err := os.ReadFile(ca)
		if err != nil {
			return nil, fmt.Errorf("--ca: %w", err)
		}
		transport.TLSClientConfig.RootCAs = x509.NewCertPool()
		if !transport.TLSClientConfig.RootCAs.AppendCertsFromPEM(text) {
			return nil, fmt.Errorf("--ca: %s holds no PEM certificate", ca)
		}
	}
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse } // a redirect could take the token anywhere
	return &Client{
		http: http.Client{Transport: transport, CheckRedirect: stay}, base: strings.TrimRight(u.String(), "/"), token: token,
		close: func() error { transport.CloseIdleConnections(); return nil },
	}, nil
}

// onlyLoopback guards against a resolver that has its own idea of localhost.
func onlyLoopback(_, address string, _ syscall.RawConn) error {
	if host, _, _ := net.SplitHostPort(address); !config.IsLoopback(host) {
		return errors.New("that is no loopback address; use https://")
	}
	return nil
}
