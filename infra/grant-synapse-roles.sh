#!/bin/sh
# Lets the app run jobs and notebooks in a Synapse workspace. Synapse keeps its roles outside Resource Manager, so Bicep
# cannot assign them. Run it as a Synapse Administrator of that workspace, after "az login".
set -eu

if [ $# -ne 2 ]; then
  echo "Usage: $0 <workspace name> <the app's principal id, which is the output APP_PRINCIPAL_ID>" >&2
  exit 2
fi

# The first submits, reads and cancels jobs. The second reads the published notebooks.
for role in 'Synapse Compute Operator' 'Synapse Artifact User'; do
  az synapse role assignment create --workspace-name "$1" --role "$role" \
    --assignee-object-id "$2" --assignee-principal-type ServicePrincipal
done
