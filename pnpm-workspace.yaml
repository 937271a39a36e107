packages:
  - packages/*
  - examples/plugin-fullcone
linkWorkspacePackages: true
ignoredBuiltDependencies:
  - esbuild
  - koffi
