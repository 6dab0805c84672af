package main

import (
	"fmt"
	"log/slog"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/live"
)

type serveFlags struct {
	config, state, capture, level string
	virtual                       []string
}

func serveCommand() *cobra.Command {
	var f serveFlags
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run the live network for real eNBs, phones and clients",
		Long: `Run the live network for real eNBs, phones and clients, until interrupted.

By default it listens on 127.0.0.1: S1 on 36412, GTP-U on 2152, SIP on 5060,
HTTPS on 8443 and the console on 8080. The "serve" section of the configuration
changes that. With serve.core.mme set, only the virtual eNB and UEs run.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return serve(cmd, f) },
	}
	flags := cmd.Flags()
	flags.StringVar(&f.config, "config", "", "YAML `file` to lay over the default configuration")
	flags.StringVar(&f.state, "state", "mcxemu-state", "`folder` that keeps SQNs, keys and created groups")
	flags.StringVar(&f.capture, "capture", "", "write every frame to this `file` or named pipe")
	flags.StringVar(&f.level, "log", "info", "least `level` to log: debug, info, warn or error")
	flags.StringSliceVar(&f.virtual, "virtual", nil, "run the UEs of only these `users`, whatever their access setting")
	return cmd
}

func serve(cmd *cobra.Command, f serveFlags) error {
	var level slog.Level
	if level.UnmarshalText([]byte(f.level)) != nil {
		return fmt.Errorf("--log is %q, want debug, info, warn or error", f.level)
	}
	cfg, err := f.load()
	if err == nil && cmd.Flags().Changed("virtual") {
		err = chooseVirtual(cfg, f.virtual)
	}
	if err != nil {
		return err
	}
	var handler slog.Handler = slog.NewTextHandler(cmd.ErrOrStderr(), &slog.HandlerOptions{Level: level})
	if level > slog.LevelDebug {
		handler = live.Throttle(handler)
	}
	network, err := live.Open(cfg, live.Options{StateDir: f.state, Log: slog.New(handler)})
	if err != nil {
		return err
	}
	defer network.Close()
	for _, l := range network.Listeners {
		cmd.Printf("%-8s %-9s %v\n", l.Name, l.Transport, l.Addr)
	}
	if mme := cfg.Serve.Core.MME; mme.IsValid() {
		cmd.Printf("Ready, for the MME at %v.\n", mme)
	} else {
		cmd.Printf("Ready, with %d subscribers.\n", network.Subscribers)
	}
	network.Run(cmd.Context())
	return nil
}

// load takes the paths in a configuration file as relative to that file.
func (f serveFlags) load() (cfg *config.Config, err error) {
	if f.config == "" {
		cfg = config.Default()
	} else if cfg, err = config.Load(f.config); err != nil {
		return nil, err
	}
	paths := []*string{&cfg.Serve.Core.CA, &cfg.Serve.Capture.Path}
	for i := range cfg.Serve.SubscriberFiles {
		paths = append(paths, &cfg.Serve.SubscriberFiles[i])
	}
	for _, path := range paths {
		if *path != "" && !filepath.IsAbs(*path) {
			*path = filepath.Join(filepath.Dir(f.config), *path)
		}
	}
	if f.capture != "" {
		cfg.Serve.Capture.Path = f.capture
	}
	return cfg, nil
}

func chooseVirtual(cfg *config.Config, names []string) error {
	for _, name := range names {
		if cfg.User(name) == nil {
			return fmt.Errorf("--virtual: no user is named %q", name)
		}
	}
	for i := range cfg.Users {
		if u := &cfg.Users[i]; slices.Contains(names, u.Name) {
			u.Access = config.AccessVirtual
		} else if u.IsVirtual() {
			u.Access = config.AccessSIM
		}
	}
	return nil
}
