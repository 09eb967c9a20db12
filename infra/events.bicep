// Sends the events of storage accounts and custom topics to the app. Deploy it to the app's resource group once the
// app's code is running, since Event Grid calls the app before it accepts a subscription.

@description('The name of the Function App.')
param appName string

@description('The resource ids of the storage accounts and Event Grid topics: the "scope" of each event trigger.')
@minLength(1)
param scopes array

@description('Limits the blob events to paths that begin with one of these, such as /landing/blobs/incoming/. Without any, every blob of the accounts is reported.')
@maxLength(25)
param blobPathPrefixes array = []

param location string = resourceGroup().location

resource site 'Microsoft.Web/sites@2024-04-01' existing = {
  name: appName

  // Its key opens this one route. The host's keys would open the whole API.
  resource receiver 'functions' existing = {
    name: 'receiveEvents'
  }
}

// Event Grid writes dead letters with an account key, which the app's own account refuses.
resource storage 'Microsoft.Storage/storageAccounts@2023-05-01' = {
  name: 'stdl${uniqueString(resourceGroup().id)}'
  location: location
  kind: 'StorageV2'
  sku: {
    name: 'Standard_LRS'
  }
  properties: {
    allowSharedKeyAccess: true
    allowBlobPublicAccess: false
    minimumTlsVersion: 'TLS1_2'
    supportsHttpsTrafficOnly: true
  }

  resource blobService 'blobServices' = {
    name: 'default'

    resource deadLetters 'containers' = {
      name: 'dead-letters'
    }
  }
}

module subscriptions 'event-subscription.bicep' = [for scope in scopes: {
  name: 'sparkslice-events-${uniqueString(scope)}'
  scope: resourceGroup(split(scope, '/')[2], split(scope, '/')[4])
  params: {
    name: appName
    sourceId: scope
    // A CloudEvent need not name its topic, so the address does.
    endpointUrl: 'https://${site.properties.defaultHostName}/api/events?topic=${uriComponent(scope)}&code=${uriComponent(string(site::receiver.listKeys().default))}'
    blobPathPrefixes: blobPathPrefixes
    deadLetterAccountId: storage.id
    deadLetterContainer: storage::blobService::deadLetters.name
  }
}]

output deadLetterUrl string = '${storage.properties.primaryEndpoints.blob}${storage::blobService::deadLetters.name}'
