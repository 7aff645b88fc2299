package agent_test

import (
	"crypto/tls"
	"crypto/x509"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"dra/internal/config"
	"dra/internal/dev/rig"
	"dra/internal/dev/rig/certs"
	"dra/internal/dev/rig/msg"
	"dra/internal/wire"
)

// A tlsRig listens with TLS, and dials HSS1 with it.
type tlsRig struct {
	*rig.Rig
	t  *testing.T
	ca *certs.Pair
}

func newTLSRig(t *testing.T, ca *certs.Pair) tlsRig {
	r := tlsRig{rig.New(t), t, ca}
	r.Listen, r.Settings = "tls://127.0.0.1:0", "tls: {cert: dra.pem, key: dra.pem, ca: ca.pem}\n"
	r.File("ca.pem", ca.CertPEM)
	r.install(ca.Issue(rig.AgentHost, rig.AgentHost))
	r.HSS[hss1].Stop()
	r.HSS[hss1].Transport = "tls"
	r.HSS[hss1].Serve(r.listenAs(hss1))
	return r
}

func (r tlsRig) listenAs(host string) net.Listener {
	l, err := tls.Listen("tcp", "127.0.0.1:0", r.as(host))
	if err != nil {
		r.t.Fatal(err)
	}
	return l
}

func (r tlsRig) install(ours *certs.Pair, chain ...*certs.Pair) {
	text := ours.KeyPEM + ours.CertPEM
	for _, authority := range chain {
		text += authority.CertPEM
	}
	r.File("dra.pem", text)
}

// as returns the settings of a peer that does not check the agent's certificate.
func (r tlsRig) as(host string) *tls.Config {
	return &tls.Config{Certificates: []tls.Certificate{r.ca.Issue(host).Certificate}, InsecureSkipVerify: true}
}

func (r tlsRig) dial(settings *tls.Config) (*rig.Node, tls.ConnectionState) {
	r.t.Helper()
	c, err := tls.Dial("tcp", r.Address(), settings)
	if err != nil {
		r.t.Fatal(err)
	}
	n := rig.NewNode(r.t, as1)
	n.Attach(c)
	return n, c.ConnectionState()
}

func validFor(from, until time.Duration) certs.Change {
	return func(c *x509.Certificate) { c.NotBefore, c.NotAfter = time.Now().Add(from), time.Now().Add(until) }
}

func usableFor(usages ...x509.ExtKeyUsage) certs.Change {
	return func(c *x509.Certificate) { c.ExtKeyUsage = usages }
}

var longExpired = validFor(-48*time.Hour, -24*time.Hour)

// An inbandConn asks for in-band TLS in its CER or CEA.
type inbandConn struct{ net.Conn }

func (c inbandConn) Write(b []byte) (int, error) {
	m := wire.Message(b)
	if m.Command() == diam.CapabilitiesExchange {
		m = msg.With(m, msg.Uint32(avp.InbandSecurityID, 1))
	}
	_, err := c.Conn.Write(m)
	return len(b), err
}

type inbandListener struct{ net.Listener }

func (l inbandListener) Accept() (net.Conn, error) {
	c, err := l.Listener.Accept()
	return inbandConn{c}, err
}

func TestInbandSecurityIsIgnoredInsideTLS(t *testing.T) {
	r := newTLSRig(t, certs.NewAuthority())
	r.HSS[hss1].Stop()
	r.HSS[hss1].Serve(inbandListener{r.listenAs(hss1)})
	r.Serve()
	c, err := tls.Dial("tcp", r.Address(), r.as(as1))
	if err != nil {
		t.Fatal(err)
	}
	as := rig.NewNode(t, as1)
	as.Attach(inbandConn{c})
	r.ServedBy(as.CER(), rig.AgentHost)
	r.ServedBy(as.Pull(alice), hss1)
}

func TestEachTLSVersionNeedsAClientCertificate(t *testing.T) {
	for setting, want := range map[string]uint16{"": tls.VersionTLS13, ", max_version: 1.3": tls.VersionTLS13, `, max_version: "1.2"`: tls.VersionTLS12} {
		r := newTLSRig(t, certs.NewRSAAuthority())
		r.Settings = strings.Replace(r.Settings, "}", setting+"}", 1)
		r.Serve()
		as, state := r.dial(r.as(as1))
		equal(t, "the version", state.Version, want)
		r.ServedBy(as.CER(), rig.AgentHost)
		if c, err := tls.Dial("tcp", r.Address(), &tls.Config{InsecureSkipVerify: true}); err == nil {
			defer c.Close()
		}
		rig.Eventually(t, "it is refused", func() bool { return r.Logs.FilterMessage("connection refused").Len() > 0 })
		cause := r.Logs.FilterMessage("connection refused").All()[0].ContextMap()["error"].(string)
		if !strings.Contains(cause, "sent no certificate") || strings.Contains(cause, "max_version") != (want == tls.VersionTLS13) {
			t.Errorf("with %q, the log says %s", setting, cause)
		}
	}
}

func TestAReloadKeepsAGoodCertificateFromABadOne(t *testing.T) {
	ca, oldRoot := certs.NewAuthority(), certs.NewAuthority(longExpired, func(c *x509.Certificate) { c.Subject.CommonName = "old root" })
	oldBranch := ca.IssueWith("old branch", certs.Authority, longExpired)
	ours := func(change certs.Change) []*certs.Pair { return []*certs.Pair{ca.IssueWith(rig.AgentHost, change)} }
	r := newTLSRig(t, ca)
	r.File("ca.pem", ca.CertPEM+oldRoot.CertPEM)
	r.Serve()
	_, before := r.dial(r.as(as1))
	for cause, chain := range map[string][]*certs.Pair{
		"the certificate expired":    ours(longExpired),
		"is not valid until":         ours(validFor(time.Hour, 2*time.Hour)),
		`is for ["other.test"]`:      {ca.Issue(rig.AgentHost, "other.test")},
		"lacks serverAuth":           ours(usableFor(x509.ExtKeyUsageClientAuth)),
		"lacks clientAuth":           ours(usableFor(x509.ExtKeyUsageServerAuth)),
		"lacks digitalSignature":     ours(func(c *x509.Certificate) { c.KeyUsage = x509.KeyUsageKeyEncipherment }),
		`"CN=old branch" expired on`: {oldBranch.Issue(rig.AgentHost), oldBranch},
		`"CN=old root" expired on`:   {oldRoot.Issue(rig.AgentHost)},
	} {
		r.install(chain[0], chain[1:]...)
		for _, dryRun := range []bool{true, false} {
			if _, err := r.Agent.Reload(dryRun); err == nil || !strings.Contains(err.Error(), cause) {
				t.Errorf("reloading: got %v, want %s", err, cause)
			}
		}
		if c, err := config.Load(r.Configure()); err != nil {
			t.Errorf("a start would fail: %v", err)
		} else if len(c.Warnings) != 1 || !strings.Contains(c.Warnings[0], cause) {
			t.Errorf("a start warns %q, want %s", c.Warnings, cause)
		}
	}
	_, after := r.dial(r.as(as1))
	equal(t, "the certificate is as it was", after.PeerCertificates[0].Equal(before.PeerCertificates[0]), true)

	for name, chain := range map[string][]*certs.Pair{
		"for both roles":                   ours(usableFor(x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth)),
		"from another authority":           {certs.NewRSAAuthority().Issue("", "*.ims.test")},
		"with a stale authority it spares": {ca.Issue(rig.AgentHost), oldBranch},
	} {
		r.install(chain[0], chain[1:]...)
		if result, err := r.Agent.Reload(false); err != nil || len(result.Warnings) > 0 {
			t.Errorf("a certificate %s: %v %v", name, result.Warnings, err)
		}
		_, after := r.dial(r.as(as1))
		equal(t, "in use: a certificate "+name, after.PeerCertificates[0].Equal(chain[0].Leaf), true)
	}
}

func TestAFaultThatIsAlreadyThereStopsNoReload(t *testing.T) {
	r := newTLSRig(t, certs.NewAuthority())
	r.install(r.ca.IssueWith("other.test", longExpired))
	r.Serve()
	reload := func(what string, warnings int) {
		t.Helper()
		if result, err := r.Agent.Reload(false); err != nil || len(result.Changes) != 1 || len(result.Warnings) != warnings {
			t.Errorf("%s: %+v, %v", what, result, err)
		}
	}
	r.Settings += "timeout: 7s"
	r.Configure()
	reload("another setting", 2)
	r.install(r.ca.Issue("other.test"))
	reload("a renewal under the same wrong name", 1)
	r.install(r.ca.IssueWith(rig.AgentHost, longExpired))
	if _, err := r.Agent.Reload(false); err == nil {
		t.Error("one fault was traded for another")
	}
}
