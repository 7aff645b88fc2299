package interop

import (
	_ "embed"
	"errors"
	"fmt"
	"os/exec"
	"sync"
)

// OTP is the diameter application of Erlang/OTP.
var OTP Stack = otp{}

type otp struct{}

//go:embed relay.escript
var otpScript []byte

func (otp) Name() string { return "OTP" }

func (otp) Check() error { return checkOTP() }

var checkOTP = sync.OnceValue(func() error {
	const probe = `halt(case code:which(diameter) /= non_existing andalso
		filelib:is_file(filename:join(code:lib_dir(diameter), "include/diameter.hrl")) of true -> 0; false -> 1 end).`
	if exec.Command("erl", "-noinput", "-eval", probe).Run() != nil {
		return errors.New("the diameter application of Erlang/OTP is missing, or its headers are (Debian: erlang-diameter, erlang-dev)")
	}
	return nil
})

func (otp) prepare(r *Relay) ([]string, error) {
	if r.TLS != nil || r.SCTP || r.Trace {
		return nil, fmt.Errorf("TLS, SCTP and Trace: %w", errors.ErrUnsupported)
	}
	line := []string{"escript", "relay.escript", r.Host, r.Realm, r.NextHop, fmt.Sprint(r.Watchdog.Milliseconds()), r.Address.String()}
	for _, p := range r.Dial {
		if p.TLS {
			return nil, fmt.Errorf("TLS to %s: %w", p.Host, errors.ErrUnsupported)
		}
		line = append(line, p.Address.String())
	}
	return line, r.write("relay.escript", otpScript)
}

func (otp) opened(host string) string { return `(?m)^up ` + host + `$` }
