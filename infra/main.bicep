// What `azd up` deploys: a resource group with the Function App and all that it needs.
targetScope = 'subscription'

@description('Names the resource group, and seeds the names of its resources.')
@minLength(1)
@maxLength(64)
param environmentName string

@description('A region that offers Flex Consumption.')
param location string

@description('What keeps the orchestrations: the storage account, or Durable Task Scheduler. The zip must be built for the same one.')
@allowed(['storage', 'scheduler'])
param engine string = 'storage'

@description('Keeps one instance warm for orchestrations, so that no slice waits for a cold start.')
param alwaysReady bool = false

@description('The id of a subnet, delegated to Microsoft.App/environments, through which the app reaches a private cluster.')
param subnetId string = ''

@description('The most that the logs may take in a day, in GB. The rest of that day is not logged.')
@minValue(1)
param logCapGb int = 1

@description('An existing resource group in which the app may create and delete HDInsight clusters.')
param clusterResourceGroup string = ''

@description('The development endpoint of the Synapse workspace, for activities that name no linked service. grant-synapse-roles.sh gives the app its roles there.')
param synapseEndpoint string = ''

@description('Where alerts are sent. It is kept in the key vault.')
@secure()
param alertWebhookUrl string = ''

@description('Further app settings. Provisioning removes any that are not given here.')
@secure()
param appSettings object = {}

var tags = { 'azd-env-name': environmentName }

resource group 'Microsoft.Resources/resourceGroups@2024-03-01' = {
  name: 'rg-${environmentName}'
  location: location
  tags: tags
}

module app 'app.bicep' = {
  name: 'sparkslice-app'
  scope: group
  params: {
    location: location
    tags: tags
    engine: engine
    alwaysReady: alwaysReady
    subnetId: subnetId
    logCapGb: logCapGb
    synapseEndpoint: synapseEndpoint
    alertWebhookUrl: alertWebhookUrl
    appSettings: appSettings
  }
}

module clusterRole 'cluster-role.bicep' = if (!empty(clusterResourceGroup)) {
  name: 'sparkslice-cluster-role'
  // The scope is worked out even where the module is left out, so it must always be a valid name.
  scope: resourceGroup(empty(clusterResourceGroup) ? group.name : clusterResourceGroup)
  params: {
    principalId: app.outputs.principalId
  }
}

output AZURE_RESOURCE_GROUP string = group.name
output AZURE_FUNCTION_APP_NAME string = app.outputs.appName
output AZURE_KEY_VAULT_ENDPOINT string = app.outputs.vaultUrl
output APP_PRINCIPAL_ID string = app.outputs.principalId
output SPARKSLICE_URL string = app.outputs.appUrl
