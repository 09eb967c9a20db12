// One Event Grid subscription, in the resource group of its source. events.bicep describes the parameters.
param name string
param sourceId string
@secure()
param endpointUrl string
param blobPathPrefixes array
param deadLetterAccountId string
param deadLetterContainer string

var isStorage = contains(toLower(sourceId), '/microsoft.storage/storageaccounts/')
var sourceName = split(sourceId, '/')[8]

resource account 'Microsoft.Storage/storageAccounts@2023-05-01' existing = if (isStorage) {
  name: sourceName
}

resource topic 'Microsoft.EventGrid/topics@2022-06-15' existing = if (!isStorage) {
  name: sourceName
}

var delivery = {
  destination: {
    endpointType: 'WebHook'
    properties: {
      endpointUrl: endpointUrl
    }
  }
  // The most that Event Grid allows. After that, an event goes to the dead letters.
  retryPolicy: {
    maxDeliveryAttempts: 30
    eventTimeToLiveInMinutes: 1440
  }
  deadLetterDestination: {
    endpointType: 'StorageBlob'
    properties: {
      resourceId: deadLetterAccountId
      blobContainerName: deadLetterContainer
    }
  }
}

var pathFilter = {
  operatorType: 'StringBeginsWith'
  key: 'subject'
  values: map(blobPathPrefixes, prefix => '/blobServices/default/containers${prefix}')
}

// On the account and not on a system topic: an account can have only one, which Data Factory may have made already.
resource blobEvents 'Microsoft.EventGrid/eventSubscriptions@2022-06-15' = if (isStorage) {
  scope: account
  name: name
  properties: union(delivery, {
    filter: {
      includedEventTypes: ['Microsoft.Storage.BlobCreated', 'Microsoft.Storage.BlobDeleted']
      advancedFilters: empty(blobPathPrefixes) ? [] : [pathFilter]
    }
  })
}

// A topic that takes CloudEvents can deliver nothing else.
resource customEvents 'Microsoft.EventGrid/topics/eventSubscriptions@2022-06-15' = if (!isStorage) {
  parent: topic
  name: name
  properties: union(delivery, {
    eventDeliverySchema: !isStorage && topic!.properties.inputSchema == 'CloudEventSchemaV1_0'
      ? 'CloudEventSchemaV1_0'
      : 'EventGridSchema'
  })
}
