package agent_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"go.uber.org/zap"

	"dra/agent"
)

func Example() {
	dir, _ := os.MkdirTemp("", "dra")
	defer os.RemoveAll(dir)
	path := filepath.Join(dir, "dra.yaml")
	_ = os.WriteFile(path, []byte("{host: dra.ims.test, realm: ims.test, listen: 'tcp://127.0.0.1:0'}"), 0o600)

	a, err := agent.Open(path, zap.NewNop())
	if err != nil {
		fmt.Println(err)
		return
	}
	ctx, stop := context.WithCancel(context.Background())
	stop() // a real program does this on SIGTERM
	a.Serve(ctx)
	fmt.Println(len(a.Addrs()), "listener; Close returned", a.Close())
	// Output: 1 listener; Close returned <nil>
}
