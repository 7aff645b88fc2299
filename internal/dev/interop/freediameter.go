package interop

import (
	"bytes"
	_ "embed"
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"text/template"

	"dra/internal/dev/rig/certs"
)

// FreeDiameter is the freeDiameter daemon. Version 1.2 cannot be bound to loopback alone, so its
// ports are open on every IPv4 interface while it runs.
var FreeDiameter Stack = freeDiameter{}

type freeDiameter struct{}

//go:embed freediameter.conf
var freeDiameterConf string

var freeDiameterTemplate = template.Must(template.New("freediameter.conf").Parse(freeDiameterConf))

func (freeDiameter) Name() string { return "freeDiameter" }

func (freeDiameter) Check() error {
	daemon, err := exec.LookPath("freeDiameterd")
	if err != nil {
		return errors.New("freeDiameterd is missing (Debian: freediameterd, freediameter-extensions)")
	}
	if daemon, err = filepath.EvalSymlinks(daemon); err != nil {
		return err
	}
	if found, _ := filepath.Glob(filepath.Join(daemon, "../../lib*/freeDiameter/acl_wl.fdx")); len(found) == 0 {
		return errors.New("freeDiameter's extensions are missing (Debian: freediameter-extensions)")
	}
	return nil
}

func (freeDiameter) prepare(r *Relay) ([]string, error) {
	credentials, err := anyCredentials(r)
	if err != nil {
		return nil, err
	}
	var conf bytes.Buffer
	err = freeDiameterTemplate.Execute(&conf, struct {
		*Relay
		*Credentials
	}{r, credentials})
	return []string{"freeDiameterd", "--config", "freediameter.conf"}, errors.Join(err,
		r.write("freediameter.conf", conf.Bytes()),
		r.write("admit.conf", fmt.Appendf(nil, "ALLOW_IPSEC *.%s\n", r.Realm)), // its word for "TLS is optional"
		r.write("routes.conf", fmt.Appendf(nil, "* : %q += DEFAULT_REALM;\n", r.NextHop)))
}

// anyCredentials makes some up for a relay that has none, as the daemon insists on having them.
func anyCredentials(r *Relay) (*Credentials, error) {
	if r.TLS != nil {
		return r.TLS, nil
	}
	return WriteCredentials(r.Dir, certs.NewAuthority(), r.Host)
}

func (freeDiameter) opened(host string) string { return `-> 'STATE_OPEN'\s+'` + host + `'` }
